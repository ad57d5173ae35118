package emu

import (
	"net/netip"
	"time"
)

// ClusterStatus describes the machines of a lab that was brought up with [Options.Machines].
type ClusterStatus struct {
	// Job is Slurm's id. It is empty, and there are no machines, while the lab is queued.
	Job      string          `json:"job"`
	Machines []MachineStatus `json:"machines"`
	// Warnings say where the real network is slower than a link asks.
	Warnings []string `json:"warnings,omitempty"`
}

// MachineStatus describes one machine.
type MachineStatus struct {
	Name string `json:"name"`
	// Address is where it takes other machines' frames.
	Address netip.AddrPort `json:"address"`
	Nodes   int            `json:"nodes"`
	// Lost is set while it does not answer. Its nodes then count as dead, and the fields below are 0.
	Lost bool `json:"lost"`
	// Processor and MemoryBytes are what the lab's processes there have taken, and hold.
	Processor   time.Duration `json:"processor_ns"`
	MemoryBytes uint64        `json:"memory_bytes"`
	// SentBytes have gone to other machines, in UDP datagrams.
	SentBytes uint64 `json:"sent_bytes"`
	// Rejected counts the datagrams that it has dropped for lack of the lab's key, and Replayed those that came twice.
	Rejected uint64 `json:"rejected"`
	Replayed uint64 `json:"replayed"`
}
