// Package pause sleeps until a time has passed or a context has ended. It touches nothing.
package pause
