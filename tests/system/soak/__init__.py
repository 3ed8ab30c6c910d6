"""The chaos run: faults and traffic, the evidence that they leave, and its checks."""
