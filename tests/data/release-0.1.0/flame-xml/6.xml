<states>
<itno>6</itno>
<environment>
<plenty>2.200000</plenty>
<GSL_RNG_SEED>0</GSL_RNG_SEED>
</environment>
<xagent>
<name>Cell</name>
<id>34</id>
<x>4.345803</x>
<y>4.184711</y>
<food>1.309167</food>
<meals>{9, 9, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>33</id>
<x>3.901937</x>
<y>4.465549</y>
<food>1.326369</food>
<meals>{9, 10, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>30</id>
<x>0.691105</x>
<y>4.819814</y>
<food>1.561845</food>
<meals>{9, 10, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>28</id>
<x>4.026478</x>
<y>5.421492</y>
<food>1.404203</food>
<meals>{6, 11, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>27</id>
<x>3.791791</x>
<y>3.185036</y>
<food>1.283842</food>
<meals>{10, 11, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>26</id>
<x>1.912206</x>
<y>4.512507</y>
<food>1.511683</food>
<meals>{10, 7, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>25</id>
<x>0.748372</x>
<y>4.496950</y>
<food>1.497349</food>
<meals>{8, 9, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>22</id>
<x>3.318816</x>
<y>2.750740</y>
<food>1.253339</food>
<meals>{10, 11, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>21</id>
<x>2.590857</x>
<y>3.726862</y>
<food>1.359679</food>
<meals>{9, 9, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>20</id>
<x>2.109005</x>
<y>4.288573</y>
<food>1.370902</food>
<meals>{11, 11, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>19</id>
<x>1.144399</x>
<y>2.963766</y>
<food>1.600792</food>
<meals>{7, 9, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>17</id>
<x>4.534590</x>
<y>1.411553</y>
<food>1.299640</food>
<meals>{8, 13, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>16</id>
<x>3.853570</x>
<y>2.070408</y>
<food>1.196862</food>
<meals>{9, 13, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>15</id>
<x>3.996708</x>
<y>2.624936</y>
<food>1.281807</food>
<meals>{12, 9, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>14</id>
<x>1.943736</x>
<y>1.993475</y>
<food>1.617217</food>
<meals>{9, 6, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>13</id>
<x>-0.553894</x>
<y>0.885629</y>
<food>1.750432</food>
<meals>{7, 7, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>10</id>
<x>4.115550</x>
<y>0.995517</y>
<food>1.294670</food>
<meals>{10, 12, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>9</id>
<x>3.107464</x>
<y>0.580157</y>
<food>1.362490</food>
<meals>{10, 9, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>8</id>
<x>1.751048</x>
<y>-0.018512</y>
<food>1.622593</food>
<meals>{7, 8, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>7</id>
<x>0.432800</x>
<y>1.183521</y>
<food>1.602793</food>
<meals>{7, 9, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>6</id>
<x>-0.282448</x>
<y>1.222702</y>
<food>1.725620</food>
<meals>{7, 8, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>5</id>
<x>4.628018</x>
<y>0.197698</y>
<food>1.588490</food>
<meals>{7, 8, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>4</id>
<x>3.927815</x>
<y>0.776544</y>
<food>1.308006</food>
<meals>{12, 10, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>2</id>
<x>2.685007</x>
<y>0.799838</y>
<food>1.422013</food>
<meals>{7, 9, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>0</id>
<x>-0.855304</x>
<y>0.773189</y>
<food>1.880528</food>
<meals>{7, 6, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>31</id>
<x>0.082212</x>
<y>5.733900</y>
<food>2.017141</food>
<meals>{8, 7, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>29</id>
<x>4.642088</x>
<y>3.840932</y>
<food>1.435000</food>
<meals>{5, 8, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>23</id>
<x>4.317773</x>
<y>3.108435</y>
<food>1.216627</food>
<meals>{12, 10, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>11</id>
<x>5.328983</x>
<y>1.641702</y>
<food>1.355199</food>
<meals>{8, 8, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>3</id>
<x>2.659591</x>
<y>-0.377400</y>
<food>1.799449</food>
<meals>{5, 4, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>464</id>
<x>3.423792</x>
<y>0.241674</y>
<food>1.514419</food>
<meals>{7, 8, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>542</id>
<x>5.025542</x>
<y>0.271724</y>
<food>1.696975</food>
<meals>{7, 6, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>82</id>
<x>4.712317</x>
<y>3.997610</y>
<food>1.274165</food>
<meals>{8, 9, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>669</id>
<x>5.444575</x>
<y>4.579707</y>
<food>1.481420</food>
<meals>{6, 8, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>24</id>
<x>-0.044843</x>
<y>3.694086</y>
<food>1.654247</food>
<meals>{4, 8, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>12</id>
<x>-1.382013</x>
<y>1.430274</y>
<food>1.894867</food>
<meals>{4, 5, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>35</id>
<x>5.143874</x>
<y>5.344362</y>
<food>1.532231</food>
<meals>{4, 7, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>786</id>
<x>-0.212221</x>
<y>5.994311</y>
<food>2.030312</food>
<meals>{3, 6, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>954</id>
<x>5.661055</x>
<y>5.707538</y>
<food>1.979705</food>
<meals>{6, 4, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>114</id>
<x>5.353562</x>
<y>6.111084</y>
<food>2.017553</food>
<meals>{5, 4, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>81</id>
<x>0.353373</x>
<y>5.717374</y>
<food>1.863683</food>
<meals>{6, 6, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>53</id>
<x>5.170523</x>
<y>6.309421</y>
<food>1.898479</food>
<meals>{5, 5, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>0</id>
<x>1.947664</x>
<y>4.943407</y>
<food>1.629554</food>
<meals>{7, 10, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>18</id>
<x>1.353177</x>
<y>2.139495</y>
<food>1.533002</food>
<meals>{4, 6, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>32</id>
<x>2.469699</x>
<y>5.613891</y>
<food>1.516310</food>
<meals>{4, 8, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>378</id>
<x>-0.676841</x>
<y>4.140366</y>
<food>1.697979</food>
<meals>{2, 6, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>710</id>
<x>-1.165609</x>
<y>3.692700</y>
<food>2.127581</food>
<meals>{2, 5, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>431</id>
<x>2.887294</x>
<y>4.928318</y>
<food>1.346897</food>
<meals>{4, 8, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>493</id>
<x>0.876528</x>
<y>3.215933</y>
<food>1.349777</food>
<meals>{4, 8, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>1</id>
<x>1.010163</x>
<y>0.168037</y>
<food>1.436232</food>
<meals>{6, 4, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>109</id>
<x>-1.897995</x>
<y>1.101230</y>
<food>1.463100</food>
<meals>{5, 3, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>815</id>
<x>-1.413578</x>
<y>1.733604</y>
<food>1.393431</food>
<meals>{5, 3, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>596</id>
<x>1.527508</x>
<y>0.328171</y>
<food>1.380659</food>
<meals>{6, 4, 6}</meals>
</xagent>
<xagent>
<name>Keeper</name>
<id>2</id>
<total>98.530582</total>
<first>596</first>
</xagent>
<xagent>
<name>Keeper</name>
<id>1</id>
<total>88.714748</total>
<first>109</first>
</xagent>
<xagent>
<name>Keeper</name>
<id>0</id>
<total>109.025192</total>
<first>378</first>
</xagent>
</states>
