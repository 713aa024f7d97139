"""The tables that say what is where: the sites, the register of assets, and the works."""
