"""What logs say of equipment: its failures, repairs, wear and lifetimes."""
