package kathara

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
)

// A machine's startup lists what failed in failuresFile, and renames that to finishedFile when it is over.
const (
	failuresFile = hostlab + "/.failures"
	finishedFile = hostlab + "/.finished"
)

// Finished is a command that succeeds once a machine's startup is over, and prints what failed.
const Finished = "cat " + finishedFile

// defineToUnix defines a shell function that takes carriage returns and a byte-order mark
// out of a file. It writes in place, since the file may be a mount. The dot that it adds
// and removes stops $(…) from dropping the last line's end.
const defineToUnix = `to_unix() { text=$(tr -d '\r' <"$1"; echo .); text=${text#"$(printf '\357\273\277')"}; printf %s "${text%.}" >"$1"; }`

// noteFailures runs the script in $0. Under bash it also lists each command of it that fails.
const noteFailures = `[ -z "$BASH" ] || trap 'echo "${BASH_SOURCE:+${0##*/}:$LINENO: status $? from $BASH_COMMAND}" >>` + failuresFile + `' ERR; . "$0"`

// Startup returns the shell commands that do what Kathará does when it starts the machine.
// They go on after a script has failed. A machine with nothing to run has none.
func (m *Machine) Startup() []string {
	if len(m.scripts)+len(m.execs) == 0 {
		return nil
	}
	commands := []string{
		"rm -f " + finishedFile + " " + failuresFile,
		"cd /; export HOME=/root PATH=$PATH:/usr/sbin:/sbin",
		"mkdir -p " + quote(append([]string{hostlab, "/" + shared}, m.emptyFolders...)...),
	}
	// A script that is run again expects interfaces with no addresses, and so no routes.
	for _, iface := range m.Interfaces {
		commands = append(commands, fmt.Sprintf("ip address flush dev eth%d scope global 2>/dev/null || :", iface.Number))
	}
	if len(m.windowsFiles) > 0 {
		commands = append(commands, defineToUnix)
	}
	for _, name := range m.windowsFiles {
		commands = append(commands, "to_unix "+quote(name))
	}
	commands = append(commands, m.prepareSuites()...)
	shell := cmp.Or(m.shell, "bash")
	commands = append(commands, "shell=$(command -v "+quote(shell)+" || echo /bin/sh)")
	for _, script := range m.scripts {
		commands = append(commands, `"$shell" -c `+quote(noteFailures, script)+orNote(path.Base(script)))
	}
	for _, command := range m.execs {
		commands = append(commands, `"$shell" -c `+quote(command)+orNote(command))
	}
	return append(commands, ": >>"+failuresFile+"; mv "+failuresFile+" "+finishedFile)
}

// orNote follows a command, to list it under a name if it fails.
func orNote(name string) string {
	return ` || echo "status $? from" ` + quote(name) + " >>" + failuresFile
}

// prepareSuites lets the routing suites read their files, where their users exist.
func (m *Machine) prepareSuites() (commands []string) {
	for _, suite := range []string{"frr", "quagga"} {
		if m.hasFilesIn("/etc/" + suite) {
			commands = append(commands, "chown -R "+suite+":"+suite+" /etc/"+suite+" 2>/dev/null || :")
		}
	}
	// FRR passes over each daemon's own file if there is an frr.conf, such as its package's.
	has := func(name string) bool { return m.Files["/etc/frr/"+name+".conf"] != "" }
	if !has("frr") && slices.ContainsFunc([]string{"zebra", "staticd", "ripd", "ripngd", "ospfd", "ospf6d", "isisd", "bgpd"}, has) {
		commands = append(commands, "rm -f /etc/frr/frr.conf")
	}
	return commands
}

// quote makes each text one word for a shell.
func quote(texts ...string) string {
	words := make([]string, len(texts))
	for i, text := range texts {
		words[i] = "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	return strings.Join(words, " ")
}
