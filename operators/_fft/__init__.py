"""FFTW plans that round the same way in every run, and the threads that execute them."""
