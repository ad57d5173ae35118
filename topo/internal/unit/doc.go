// Package unit has the quantities of a topology: costs, times, rates, losses
// and counts. It parses them exactly, checks their ranges, and writes them in a
// form that it can read again.
//
// The error of a Parse or Check function is the end of a sentence, such as
// "needs a unit, such as 10mbit". [Read] puts the key and the text in front.
//
// Of ours it imports only source.
package unit
