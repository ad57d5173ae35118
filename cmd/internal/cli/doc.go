// Package cli is the emu command: flags in, text or JSON out. It reaches a lab only
// through the exported API of package emu. The commands that need a running lab are
// in the _linux.go files, so that the others build everywhere.
package cli
