// Package lockstep runs the classic core in synchronous rounds: every router
// advertises, then every router recomputes. It touches nothing outside itself.
//
// Routers are numbered from 0, and the lower number wins among equal routes.
package lockstep
