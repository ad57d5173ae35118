// Package kathara reads the folder of a Kathará or Netkit lab: lab.conf, a folder
// of files for each machine, and startup scripts.
//
// It reads nothing outside that folder, whatever symbolic links lie in it, and it
// writes and runs nothing. Of ours it imports source and unit.
package kathara
