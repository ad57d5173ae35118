// Emu-dvd is a lab's routing daemon with nothing else linked in, so that it
// starts sooner and takes less memory. emu works without it.
package main

import "log"

func main() { log.Fatal("emu-dvd is started by emu; to route on a real host, use dvd") }
