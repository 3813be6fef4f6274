"""What every layer uses: errors, the console, signals, threads and type aliases."""
