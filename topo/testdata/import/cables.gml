# A comment
Creator "a test"
graph
[
  stats [ nodes 3 deeper [ links 3 ] ]
  node [ id 7 label "Łódź" lon 19.46 lat 51.76 graphics [ x 1 y 2 ] ]
  node [ id 8 label "K&#246;ln [west]" ]
  node [ id 9 label "北京" ]
  edge [ source 7 target 8 dist 900 ]
  edge [ source 8 target 9 dist 7800 ]
  edge [ source 9 target 8 dist 7800 ]
]
