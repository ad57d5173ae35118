// Package verdict holds what a machine observes against what is wanted, and says
// whether a lab has converged and, if not, why. It only reads, and only through
// the machine that it is given.
package verdict
