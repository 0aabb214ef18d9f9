"""The parts of test_mixed_operations.py."""
