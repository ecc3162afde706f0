<states>
<itno>3</itno>
<imports>
<import><location>parts/constants.xml</location><format>xml</format><type>environment</type></import>
<import><location>parts/boxes.xml</location><format>xml</format><type>agent</type></import>
</imports>
<environment><rate>0.75</rate><mark>A</mark></environment>
<agents>
<xagent><name>Box</name><weight>1.5e2</weight><id>1</id><small>-3</small><large>2000000000</large><count>5</count><ratio>0.1</ratio><letter>q</letter><label>ab c</label><slots>{4}</slots><pair>{1, 2, 3}</pair><numbers>{1,2 , 3}</numbers><floats>{}</floats><note> hello there</note><corner>{1, 2.5}</corner><corners>{{1, 1}, {2, 2}}</corners><path>{{7, 0.7}, {8, 0.8}}</path><parcel>{k, {3, 4}, {5, 6}, {9}, 2}</parcel><parcels>{{z, {0, 1}, {1, 2}, {}, 3}}</parcels><Weight>9</Weight><unknown>x</unknown></xagent>
<xagent><name>Box</name><id>2.9</id></xagent>
</agents>
</states>
