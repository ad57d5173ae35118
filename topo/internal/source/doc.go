// Package source holds what every reader of a file needs: decoding text as
// people save it, positions for errors, lines of words, strict access to YAML
// nodes, the rules for names, and the limits on what a file may hold.
//
// It knows no format, opens no file and imports nothing of ours.
package source
