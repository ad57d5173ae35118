// Package relay delays, jitters and loses frames on kernels without netem. It
// touches only packet sockets in its process's namespace, which is the wire's,
// and filters on that namespace's loopback. One thread does all the work:
//
//	ports → rings → lane's fate → schedule → lane's backlog → sender → far port
//	         kernel's copy        until due   served in turn           tc's rate
package relay
