"""What several commands use: reading an input, evaluating it, and writing reports."""
