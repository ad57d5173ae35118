// Package topo reads topology files, in our YAML, a course's format or another
// tool's, into a checked graph, and compiles the graph to a plan: names,
// addresses, interfaces and shaping. It also computes the reference shortest
// paths that a lab is judged by.
//
// [Load], [Parse] and [Generate] give a [Topology], [Topology.Plan] gives its
// [Plan], and [Plan.Paths] gives the paths. [Stages] follows a file whose
// network changes, and [LoadScenario] reads an experiment.
//
// It reads files and nothing else: no kernel, no processes, no network.
package topo
