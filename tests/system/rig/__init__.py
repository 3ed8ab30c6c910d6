"""The programs that system tests start, and the means to watch them."""
