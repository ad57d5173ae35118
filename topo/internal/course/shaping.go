package course

import (
	"fmt"
	"math/big"
	"strings"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

const shapingForm = `two nodes and their link's settings, as in "n1 n2 1Mbps 1ms"`

// readShaping reads a line of settings from below an adjacency list.
func (r *adjacencyReader) readShaping(words []source.Word) error {
	if len(words) < 3 {
		return source.Expect(words, 3, shapingForm+"; a blank line ends the lists of neighbours")
	}
	link := r.links.find(words[0].Text, words[1].Text)
	if link == nil {
		return words[0].At.Errorf("the lists above the blank line have no link %s %s; add it there", words[0].Brief(), words[1].Brief())
	}
	for rest := words[2:]; len(rest) > 0; rest = rest[1:] {
		w := rest[0]
		if isNumber(w) && len(rest) > 1 { // "1 Mbps"
			if key, _ := settingOf(w.Brief() + " " + rest[1].Brief()); key != "" {
				w.Text += " " + rest[1].Text
				rest = rest[1:]
			}
		}
		if err := link.shape(w); err != nil {
			return w.At.Wrap(err)
		}
	}
	return nil
}

// shape gives l the setting w, which must agree with any that l has.
func (l *Link) shape(w source.Word) error {
	key, text := settingOf(w.Brief())
	if key == "" {
		return fmt.Errorf("%q is not a setting; write one like 1Mbps, 1ms, 100pkts or 0.01loss", w.Brief())
	}
	changed := l.Shaping
	if err := changed.set(key, text); err != nil {
		return err
	}
	if earlier, given := l.SettingAt[key]; given {
		if changed != l.Shaping {
			return fmt.Errorf("%s %q of link %s %s differs from that at %v; give both directions the same",
				key, w.Text, l.Ends[0], l.Ends[1], earlier)
		}
		return nil
	}
	if l.SettingAt == nil {
		l.SettingAt = map[string]source.Position{}
	}
	l.SettingAt[key] = w.At
	l.Shaping = changed
	return nil
}

// set reads what settingOf returned.
func (s *Shaping) set(key, text string) (err error) {
	switch key {
	case "delay":
		s.Delay, err = unit.Read(key, text, unit.ParseDuration, unit.CheckDelay)
	case "loss":
		s.Loss, err = unit.Read(key, text, unit.ParseLoss, unit.CheckLoss)
	case "rate":
		s.Rate, err = unit.Read(key, text, unit.ParseRate, unit.CheckRate)
	case "queue":
		s.Queue, err = unit.Read(key, text, unit.ParseQueue, unit.CheckQueue)
	}
	return err
}

func isSetting(w source.Word) bool {
	key, text := settingOf(w.Brief())
	return key != "" && new(Shaping).set(key, text) == nil
}

// settingOf tells a setting by its unit, and spells it as our own format does.
// The key is empty if text is no setting.
func settingOf(text string) (key, value string) {
	number, suffix, err := unit.Split(text, "")
	if err != nil || suffix == "" {
		return "", ""
	}
	switch lower := strings.ToLower(suffix); {
	case lower == "loss":
		percent := number.Mul(number, big.NewRat(100, 1)).FloatString(10)
		return "loss", strings.TrimSuffix(strings.TrimRight(percent, "0"), ".") + "%"
	case lower == "%":
		return "loss", text
	case lower == "pkts":
		return "queue", strings.TrimSuffix(text, suffix)
	case strings.Contains(lower, "b"):
		return "rate", text
	}
	return "delay", text
}
