// Package namespace makes, enters and removes named network namespaces. It
// touches /run/netns and the namespaces that carry the caller's mark.
package namespace
