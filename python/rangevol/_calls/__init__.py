"""What every call goes through: its options are checked, planned and run, and faults reported."""
