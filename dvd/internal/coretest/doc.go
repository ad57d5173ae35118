// Package coretest runs protocol cores on an in-memory network with a virtual
// clock. A run depends only on its seed, so a failure replays exactly.
package coretest
