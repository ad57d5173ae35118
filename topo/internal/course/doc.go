// Package course reads the formats that networking courses hand out, a file
// each, into a [Network]: numbered nodes, sections of changing links, adjacency
// lists, and folders with a file for each router.
//
// The formats that describe changes are read a line at a time, so that a person
// can type them and see each result at once.
//
// It reads the folder it is given and nothing else. Of ours it imports source and unit.
package course
