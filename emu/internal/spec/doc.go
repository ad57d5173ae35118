// Package spec says what each node and each wire of a lab should be. A spec is
// a plain value that survives a trip through JSON. The package touches nothing.
package spec
