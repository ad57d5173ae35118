package emu

import "emu/emu/internal/verdict"

// ProblemKind classes a [Problem]. More may be added.
type ProblemKind = verdict.ProblemKind

// The kinds of problem.
const (
	Loop       = verdict.Loop
	BlackHole  = verdict.BlackHole
	StaleRoute = verdict.StaleRoute
	WrongRoute = verdict.WrongRoute
	WrongCost  = verdict.WrongCost
	// Broken is a fault of the lab itself, not of its routing.
	Broken = verdict.Broken
)

// Problem is one reason why a lab has not converged: its Kind, the Node and
// Destination that it concerns, and its Text.
type Problem = verdict.Problem

// ConvergenceError reports a lab whose routes were not right in time. Its
// Problems are the worst of Count.
type ConvergenceError = verdict.ConvergenceError
