// Sandbox runs a command as root in new, empty network, mount, PID, UTS and
// IPC namespaces, so that tests can build labs without touching the host.
//
//	bin/sandbox CMD [ARG...]
//	go test -exec "$PWD/bin/sandbox" ./...
//
// The command finds only a loopback interface, an empty /run, and an /etc
// whose changes are thrown away; all other files are the host's. When it ends,
// so does every process that it started. EMU_KERNEL_TESTS=1 tells tests that
// they may use the kernel.
//
// Started by an ordinary user, the sandbox uses a user namespace if that works.
// Otherwise, or with EMU_SANDBOX=root, it runs itself through sudo, keeping
// PATH and the EMU_ variables. It exits with the command's status, with 128
// plus the number of the signal that killed the command, or with 125 if the
// command could not be started.
//
// It guards against accidents. It is no security boundary.
package main
