<states>
<itno>11</itno>
<environment>
<stride>8</stride>
<rate>0.750000</rate>
<share>0.300000</share>
<mark>A</mark>
<absent>0</absent>
</environment>
<xagent>
<name>Box</name>
<id>2</id>
<small>40</small>
<large>-56</large>
<count>-16</count>
<ratio>0.000000</ratio>
<weight>-1.079865</weight>
<letter>C</letter>
<label></label>
<slots>{4, 6, 25}</slots>
<pair>{0.000000, inf}</pair>
<numbers>{-1, 2, 4, 6, 0, 2, 4, 6, 0, 2, 4, 6, 0, 2, 4, 6, 0, 2, 4, 6, 0, 2, 4, 6}</numbers>
<floats>{0.000000, 0.000000}</floats>
<doubles>{-0.986426, -1.039819, -1.079865}</doubles>
<note>efghijkl</note>
<corner>{0, -0.359955}</corner>
<corners>{{0, 0.000000}, {4, -0.300000}}</corners>
<path>{{4, -0.300000}, {10, -1.039819}, {11, -1.079865}}</path>
<parcel>{ , {0, 0.000000}, {0, 0}, {6, -1, 10}, 0.000000}</parcel>
<parcels>{{w, {0, -0.231250}, {2, 6}, {}, 0.500000}, {n, {0, 0.000000}, {0, 0}, {}, 1.500000}, {w, {0, -0.346606}, {2, 10}, {6, -1}, 0.500000}, {n, {0, 0.000000}, {0, 0}, {}, 1.500000}}</parcels>
</xagent>
<xagent>
<name>Box</name>
<id>1</id>
<small>37</small>
<large>1999999944</large>
<count>-11</count>
<ratio>0.000015</ratio>
<weight>13.937073</weight>
<letter>B</letter>
<label>ab c</label>
<slots>{6, 3, 40}</slots>
<pair>{0.000000, 142857142857142.843750}</pair>
<numbers>{-1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3}</numbers>
<floats>{0.000046, 0.000015}</floats>
<doubles>{25.710352, 18.982764, 13.937073}</doubles>
<note>hello thereefghijkl</note>
<corner>{1, 4.645691}</corner>
<corners>{{1, 1.000000}, {7, 0.700000}}</corners>
<path>{{7, 0.700000}, {10, 18.982764}, {11, 13.937073}}</path>
<parcel>{k, {3, 4.000000}, {5, 6}, {9, 5, 9, -1}, 2.000000}</parcel>
<parcels>{{z, {0, 1.000000}, {1, 2}, {}, 3.000000}, {w, {1, 27.950000}, {1, 5}, {9}, 0.500000}, {n, {1, 1.000000}, {0, 0}, {}, 1.500000}, {w, {1, 8.570117}, {1, 9}, {9, 5}, 0.500000}, {n, {1, 1.000000}, {0, 0}, {}, 1.500000}}</parcels>
</xagent>
<xagent>
<name>Box</name>
<id>0</id>
<small>40</small>
<large>-56</large>
<count>-16</count>
<ratio>0.000000</ratio>
<weight>-1.179977</weight>
<letter>A</letter>
<label></label>
<slots>{0, 0, 25}</slots>
<pair>{0.000000, 0.000003}</pair>
<numbers>{-1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}</numbers>
<floats>{0.000000, 0.000000}</floats>
<doubles>{-1.164404, -1.173303, -1.179977}</doubles>
<note>efghijkl</note>
<corner>{0, -0.393326}</corner>
<corners>{{0, 0.000000}, {4, -1.050000}}</corners>
<path>{{4, -1.050000}, {10, -1.173303}, {11, -1.179977}}</path>
<parcel>{ , {0, 0.000000}, {0, 0}, {4, 8, -1}, 0.000000}</parcel>
<parcels>{{w, {0, -0.350000}, {0, 4}, {}, 0.500000}, {n, {0, 0.000000}, {0, 0}, {}, 1.500000}, {w, {0, -0.384180}, {0, 8}, {4}, 0.500000}, {n, {0, 0.000000}, {0, 0}, {}, 1.500000}}</parcels>
</xagent>
<xagent>
<name>Box</name>
<id>12</id>
<small>40</small>
<large>-56</large>
<count>-16</count>
<ratio>0.000000</ratio>
<weight>-1.079865</weight>
<letter>M</letter>
<label></label>
<slots>{4, 16, 25}</slots>
<pair>{0.000000, 0.000003}</pair>
<numbers>{0, 2, 4, 6, 0, 2, 4, 6, 0, 2, 4, 6, 0, 2, 4, 6, 0, 12, 24, 36, 0, 12, 24, 36}</numbers>
<floats>{0.000000, 0.000000}</floats>
<doubles>{-0.986426, -1.039819, -1.079865}</doubles>
<note>efghijkl</note>
<corner>{41, -0.359955}</corner>
<corners>{{0, 0.000000}, {4, -0.300000}}</corners>
<path>{{4, -0.300000}, {10, -1.039819}, {11, -1.079865}}</path>
<parcel>{ , {0, 0.000000}, {0, 0}, {6}, 0.000000}</parcel>
<parcels>{{w, {0, -0.231250}, {2, 6}, {}, 0.500000}, {n, {0, 0.000000}, {0, 0}, {}, 1.500000}}</parcels>
</xagent>
<xagent>
<name>Box</name>
<id>10</id>
<small>40</small>
<large>-56</large>
<count>-16</count>
<ratio>0.000000</ratio>
<weight>-1.179977</weight>
<letter>K</letter>
<label></label>
<slots>{0, 10, 25}</slots>
<pair>{0.000000, 0.000003}</pair>
<numbers>{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 10, 20, 30, 0, 10, 20, 30}</numbers>
<floats>{0.000000, 0.000000}</floats>
<doubles>{-1.164404, -1.173303, -1.179977}</doubles>
<note>efghijkl</note>
<corner>{41, -0.393326}</corner>
<corners>{{0, 0.000000}, {4, -1.050000}}</corners>
<path>{{4, -1.050000}, {10, -1.173303}, {11, -1.179977}}</path>
<parcel>{ , {0, 0.000000}, {0, 0}, {4, 8}, 0.000000}</parcel>
<parcels>{{w, {0, -0.350000}, {0, 4}, {}, 0.500000}, {n, {0, 0.000000}, {0, 0}, {}, 1.500000}, {w, {0, -0.384180}, {0, 8}, {4}, 0.500000}, {n, {0, 0.000000}, {0, 0}, {}, 1.500000}}</parcels>
</xagent>
<xagent>
<name>Box</name>
<id>11</id>
<small>37</small>
<large>1999999944</large>
<count>-11</count>
<ratio>0.000015</ratio>
<weight>13.937073</weight>
<letter>L</letter>
<label>ab c</label>
<slots>{6, 13, 40}</slots>
<pair>{0.000000, 0.000003}</pair>
<numbers>{1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 11, 22, 33, 0, 11, 22, 33}</numbers>
<floats>{0.000046, 0.000015}</floats>
<doubles>{25.710352, 18.982764, 13.937073}</doubles>
<note>hello thereefghijkl</note>
<corner>{41, 4.645691}</corner>
<corners>{{1, 1.000000}, {7, 0.700000}}</corners>
<path>{{7, 0.700000}, {10, 18.982764}, {11, 13.937073}}</path>
<parcel>{k, {3, 4.000000}, {5, 6}, {9, 5, 9}, 2.000000}</parcel>
<parcels>{{z, {0, 1.000000}, {1, 2}, {}, 3.000000}, {w, {1, 27.950000}, {1, 5}, {9}, 0.500000}, {n, {1, 1.000000}, {0, 0}, {}, 1.500000}, {w, {1, 8.570117}, {1, 9}, {9, 5}, 0.500000}, {n, {1, 1.000000}, {0, 0}, {}, 1.500000}}</parcels>
</xagent>
</states>
