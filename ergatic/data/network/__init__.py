"""The sites of a study, put together from its tables of sites, assets and works."""
