package topo

import (
	"errors"
	"math"
)

// Location is a place on Earth, in degrees.
type Location struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

func (l Location) check() error {
	if math.Abs(l.Latitude) <= 90 && math.Abs(l.Longitude) <= 180 { // false for NaN
		return nil
	}
	return errors.New("the location is not on Earth; give [latitude, longitude], within ±90 and ±180")
}

// kilometresTo follows the great circle, by the haversine formula.
func (l Location) kilometresTo(m Location) float64 {
	const earthRadius, radian = 6371, math.Pi / 180
	haversine := func(degrees float64) float64 { return (1 - math.Cos(degrees*radian)) / 2 }
	h := haversine(m.Latitude-l.Latitude) + math.Cos(l.Latitude*radian)*math.Cos(m.Latitude*radian)*haversine(m.Longitude-l.Longitude)
	return 2 * earthRadius * math.Asin(math.Sqrt(min(h, 1)))
}
