"""The Fokker-Planck equation in one free variable."""
