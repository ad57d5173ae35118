// Package state keeps what is known of each lab under /run/emu, and the locks
// that let one command at a time change it. State is saved before the kernel
// is changed, so whatever a crash leaves behind is on record. Folders that emu
// did not make are left alone.
package state
