// Package process starts a lab's processes, tells whether they live, and ends
// them. No process id is ever stored, so a reused one cannot mislead it: a
// service is alive while it holds its lock, and a process is the lab's if its
// environment carries the lab's random mark.
package process
