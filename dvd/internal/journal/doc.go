// Package journal is a log of lines that takes bounded space and can be
// followed. It is a series of numbered files, of which the last two are kept.
// It touches no other file, and on Linux opens none of them through a symbolic link.
package journal
