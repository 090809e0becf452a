"""What every layer shares: the columns' names, the wording of messages, and optional imports."""
