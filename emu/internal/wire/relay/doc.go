// Package relay shapes frames where netem is missing or cannot do it. It
// touches only packet sockets in its process's namespace, which is the wire's,
// and filters on that namespace's loopback. One thread does all the work:
//
//	ports → rings → lane's fate → schedule → trace → lane's backlog → sender → far port
//	         kernel's copy        until due   if any  served in turn           tc's rate
package relay
