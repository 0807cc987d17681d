"""The hot loops, compiled by Numba. Times are whole milliseconds, and no kernel allocates memory."""
