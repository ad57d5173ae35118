// Package wiring makes namespaces' settings, interfaces and names match a plan.
// Every step reads the kernel first and changes only what differs, so the same
// code builds a lab, alters it and repairs it.
package wiring
