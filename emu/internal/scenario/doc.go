// Package scenario takes the steps of a scenario: it causes faults, checks
// claims, runs commands and measures streams. It reaches a lab only through [Lab].
package scenario
