// Package counting recognises a count to infinity in a lab's route changes. No
// daemon can: it takes the whole network's view to see a distance go round.
// It is given the changes and touches nothing.
package counting
