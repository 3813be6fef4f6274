"""MemberResult and crash-safe writing of runs and stationary states."""
