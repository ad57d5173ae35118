package kathara

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

var (
	// assignmentPattern matches "machine[option]=" and "NAME=".
	assignmentPattern = source.Pattern(`^\s*([^\s\[\]=]+)\s*(?:\[\s*([\w-]+)\s*\])?\s*=\s*`)
	interfacePattern  = source.Pattern(`^(?:eth)?(\d+)$`)
	domainPattern     = source.Pattern(`^[\pL\pN_.-]+$`)
	commentPattern    = source.Pattern(`(^|\s)#.*`)
	quotedPattern     = source.Pattern(`^(?:"(.*?)"|'(.*?)')\s*(?:#.*)?$`)
)

// unhonoured says, by option, what becomes of those that emu has no means for.
var unhonoured = map[string]string{
	"bridged":    "ignored bridged, since a lab never joins the host's network",
	"port":       "ignored port; `emu forward` reaches a machine's port from the host",
	"mem":        "ignored mem, since emu sets no limit on memory",
	"cpus":       "ignored cpus, since emu sets no limit on processors",
	"ulimit":     "ignored ulimit; set it in the startup script",
	"volume":     "ignored volume, since a machine may change none of the host's files",
	"privileged": "ignored privileged, so a container has only NET_ADMIN, NET_RAW and SYS_ADMIN added",
	"num_terms":  "ignored num_terms; `emu exec MACHINE bash` opens a shell",
	"entrypoint": "ignored entrypoint; start the program in the startup script",
	"args":       "ignored args; start the program in the startup script",
}

// kernelDefaults are a Kathará machine's settings where an emu node's differ.
var kernelDefaults = map[string]string{
	"net.ipv4.ip_default_ttl":          "64",
	"net.ipv4.conf.all.send_redirects": "1",
}

// confReader reads the lines of lab.conf into a lab.
type confReader struct {
	*Lab
	// interfaceLines holds the line of each interface.
	interfaceLines map[port]int
}

type port struct {
	machine string
	number  int
}

func (l *Lab) readConf(file *source.File) error {
	r := confReader{Lab: l, interfaceLines: map[port]int{}}
	number := 0
	for line := range strings.Lines(file.Text) {
		number++
		if err := r.readLine(strings.TrimSuffix(line, "\n"), source.Position{File: file, Line: number, Column: 1}); err != nil {
			return err
		}
	}
	return nil
}

func (r confReader) readLine(line string, at source.Position) error {
	if text := strings.TrimSpace(line); text == "" || text[0] == '#' {
		return nil
	}
	match := assignmentPattern().FindStringSubmatch(line)
	if match == nil {
		return at.Errorf(`%q is no assignment; write it like pc1[0]="A", or start a comment with #`, source.Brief(line))
	}
	name, option := match[1], match[2]
	valueAt := at
	valueAt.Column += utf8.RuneCountInString(match[0])
	value, err := unquote(line[len(match[0]):])
	switch {
	case option == "" && strings.HasPrefix(name, "LAB_"): // a description, however it is quoted
		if name == "LAB_NAME" {
			r.Name = value
		}
		return nil
	case err != nil:
		return valueAt.Wrap(err)
	case option == "" && name == "machines":
		return r.selectMachines(value, valueAt)
	case option == "":
		return at.Errorf(`%q is neither LAB_… nor a machine's option; write it like pc1[0]="A"`, source.Brief(name))
	}
	m, err := r.machine(name, at)
	if err != nil {
		return at.Wrap(err)
	}
	if value == "" {
		return valueAt.Errorf("%s[%s] has no value; give one, or remove the line", name, source.Brief(option))
	}
	if digits := interfacePattern().FindStringSubmatch(option); digits != nil {
		err = r.addInterface(m, digits[1], value, valueAt)
	} else {
		m.OptionAt[option] = valueAt
		err = r.setOption(m, option, value)
	}
	if err != nil {
		return valueAt.Wrap(err)
	}
	return nil
}

// unquote takes the quotes from a value, and the comment after it.
func unquote(text string) (string, error) {
	if !strings.HasPrefix(text, `"`) && !strings.HasPrefix(text, "'") {
		return strings.TrimSpace(commentPattern().ReplaceAllString(text, "")), nil
	}
	match := quotedPattern().FindStringSubmatch(text)
	if match == nil {
		return "", errors.New("the value does not end with the quote that it starts with; close it at the end of the line")
	}
	return strings.TrimSpace(match[1] + match[2]), nil
}

// selectMachines reads Netkit's list of the machines to start.
func (r confReader) selectMachines(list string, at source.Position) error {
	if r.only == nil {
		r.only = source.NodeSet{}
	}
	for name := range strings.FieldsSeq(strings.ReplaceAll(list, ",", " ")) {
		if _, err := r.machine(name, at); err != nil {
			return at.Wrap(err)
		}
		r.only[name] = true
	}
	return nil
}

// addInterface reads "DOMAIN", "DOMAIN/MAC" or Netkit's "tap,HOST,GUEST".
func (r confReader) addInterface(m *Machine, digits, value string, at source.Position) error {
	number, err := strconv.Atoi(digits)
	if err != nil || number > source.MaxInterface {
		return fmt.Errorf("interface %s %w", source.Brief(digits), unit.OutOfRange("0", strconv.Itoa(source.MaxInterface)))
	}
	if line, taken := r.interfaceLines[port{m.Name, number}]; taken {
		return fmt.Errorf("line %d has given %s its interface %d already; use another number", line, m.Name, number)
	}
	if len(r.interfaceLines) == source.MaxLinks {
		return source.ErrTooManyLinks
	}
	r.interfaceLines[port{m.Name, number}] = at.Line
	domain, mac, _ := strings.Cut(value, "/")
	if strings.HasPrefix(value, "tap,") {
		r.Note("a tap leads to neither the host nor its network, and has no address", fmt.Sprintf("%s[%d]", m.Name, number))
		domain = "tap"
	}
	if !domainPattern().MatchString(domain) || len(value) > source.MaxValueLength {
		return fmt.Errorf(`%q is not a collision domain; write it like "A" or "A/02:00:00:00:00:01"`, source.Brief(value))
	}
	m.Interfaces = append(m.Interfaces, Interface{Number: number, Domain: domain, MAC: mac, At: at})
	return nil
}

func (r confReader) setOption(m *Machine, option, value string) error {
	switch option {
	case "image":
		m.Image = value
	case "shell":
		m.shell = value
	case "exec":
		m.execs = append(m.execs, value)
	case "env":
		return assign(m.Env, value, "NAME=value")
	case "sysctl":
		return assign(m.Sysctls, value, "net.ipv4.ip_forward=0")
	case "ipv6":
		enabled, err := parseBool(value)
		m.noIPv6 = !enabled
		return err
	case "bridged", "privileged":
		wanted, err := parseBool(value)
		if wanted {
			r.Note(unhonoured[option], m.Name)
		}
		return err
	default:
		if text, known := unhonoured[option]; known {
			r.Note(text, m.Name)
		} else {
			r.Note("ignored options that emu does not know", m.Name+"["+option+"]")
		}
	}
	return nil
}

func assign(values map[string]string, text, example string) error {
	name, value, found := strings.Cut(text, "=")
	if !found {
		return fmt.Errorf("%q has no value; write it like %s", source.Brief(text), example)
	}
	values[strings.TrimSpace(name)] = strings.TrimSpace(value)
	return nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "t", "yes", "y", "on", "1":
		return true, nil
	case "false", "f", "no", "n", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false; write one of them", source.Brief(text))
}

// complete sorts a machine's interfaces and fills in its kernel settings, once all its lines are read.
func (m *Machine) complete() {
	slices.SortFunc(m.Interfaces, func(a, b Interface) int { return a.Number - b.Number })
	settings := maps.Clone(kernelDefaults)
	if m.noIPv6 {
		settings["net.ipv6.conf.all.disable_ipv6"] = "1"
	} else {
		settings["net.ipv6.conf.all.forwarding"] = "1"
	}
	maps.Copy(settings, m.Sysctls)
	m.Sysctls = settings
}
