<states>
<itno>0</itno>
<environment><favourite>1</favourite></environment>
<xagent><name>Reader</name><id>0</id><group>0</group><y>0</y><z>0.0</z><reach>0.0</reach><friends>{0, 1}</friends></xagent>
<xagent><name>Reader</name><id>1</id><group>2</group><y>1</y><z>1.5</z><reach>0.75</reach><friends>{0, 1}</friends></xagent>
<xagent><name>Reader</name><id>2</id><group>1</group><y>2</y><z>0.0</z><reach>1.5</reach><friends>{1, 1}</friends></xagent>
<xagent><name>Reader</name><id>3</id><group>1</group><y>0</y><z>1.5</z><reach>0.0</reach><friends>{1, 1}</friends></xagent>
<xagent><name>Reader</name><id>4</id><group>1</group><y>1</y><z>0.0</z><reach>0.75</reach><friends>{2, 1}</friends></xagent>
<xagent><name>Reader</name><id>5</id><group>2</group><y>2</y><z>1.5</z><reach>1.5</reach><friends>{2, 1}</friends></xagent>
<xagent><name>Reader</name><id>6</id><group>0</group><y>0</y><z>0.0</z><reach>0.0</reach><friends>{3, 1}</friends></xagent>
<xagent><name>Reader</name><id>7</id><group>2</group><y>1</y><z>1.5</z><reach>0.75</reach><friends>{3, 1}</friends></xagent>
<xagent><name>Reader</name><id>8</id><group>1</group><y>2</y><z>0.0</z><reach>1.5</reach><friends>{4, 1}</friends></xagent>
<xagent><name>Reader</name><id>9</id><group>1</group><y>0</y><z>1.5</z><reach>0.0</reach><friends>{4, 1}</friends></xagent>
<xagent><name>Reader</name><id>10</id><group>1</group><y>1</y><z>0.0</z><reach>0.75</reach><friends>{5, 1}</friends></xagent>
<xagent><name>Reader</name><id>11</id><group>2</group><y>2</y><z>1.5</z><reach>1.5</reach><friends>{5, 1}</friends></xagent>
<xagent><name>Reader</name><id>12</id><group>0</group><y>0</y><z>0.0</z><reach>0.0</reach><friends>{6, 1}</friends></xagent>
<xagent><name>Reader</name><id>13</id><group>2</group><y>1</y><z>1.5</z><reach>0.75</reach><friends>{6, 1}</friends></xagent>
<xagent><name>Reader</name><id>14</id><group>1</group><y>2</y><z>0.0</z><reach>1.5</reach><friends>{7, 1}</friends></xagent>
</states>
