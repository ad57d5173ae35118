// Package process starts a lab's processes, tells whether they live, and ends
// them. It touches /proc, two files in the lab's folder, and the processes
// whose environment carries the lab's random mark, or whose UTS namespace is
// mounted in that folder.
//
// A service is a background process that locks a slot. It passes through these states:
//
//	starting → ready → dying → gone
//
// A dying process loses its environment first and its lock next, and may keep
// its sockets and devices for hundreds of milliseconds more. So a free slot
// means only that no service works there. A pidfd alone tells that one has gone.
//
// A stored process id is only ever waited for, never signalled, so a reused one does no harm.
package process
