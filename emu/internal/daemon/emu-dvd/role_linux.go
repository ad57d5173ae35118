package main

import _ "emu/emu/internal/daemon" // which plays the role before main runs
