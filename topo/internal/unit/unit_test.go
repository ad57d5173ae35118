package unit

import (
	"encoding/json"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestCostJSON(t *testing.T) {
	for cost, want := range map[Cost]string{0: "0", 1: "0.01", 250: "2.5", 700: "7", -105: "-1.05"} {
		data, err := json.Marshal(cost)
		if err != nil || string(data) != want {
			t.Errorf("got %s, %v; want %s", data, err, want)
		}
		var back Cost
		if err := json.Unmarshal(data, &back); err != nil || back != cost {
			t.Errorf("%v came back as %v, %v", cost, back, err)
		}
	}
	const want = "cost 0.001 has more than two decimals; round it, or scale all costs up"
	if err := json.Unmarshal([]byte("0.001"), new(Cost)); err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		delay := time.Duration(rapid.Int64Range(0, int64(MaxDelay)).Draw(t, "delay"))
		if back, err := ParseDuration(FormatDuration(delay)); err != nil || back != delay {
			t.Errorf("%v came back as %v, %v", delay, back, err)
		}
		rate := Rate(rapid.Uint64Range(0, uint64(maxRate)).Draw(t, "rate"))
		if back, err := ParseRate(rate.String()); err != nil || back != rate {
			t.Errorf("%v came back as %v, %v", rate, back, err)
		}
	})
}
