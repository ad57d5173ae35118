// Package view gives a node's programs their own view of the machine: a host
// name, a /sys, and a copy-on-write /etc. It touches the lab's folder, and the
// mounts of the process that enters a view.
//
// A node that runs nothing has only its hosts and resolv.conf. The mounts are
// made when the first program enters, and kept for those that follow.
package view
