// Package judge holds kernel routing tables to what a lab expects, such as the reference
// shortest paths, and explains the differences. It is given the tables and touches nothing.
package judge
