module client

go 1.26

require emu v0.0.0

replace emu => ../../../..
