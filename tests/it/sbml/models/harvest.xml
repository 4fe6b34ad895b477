<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">
  <model id="harvest">
    <listOfCompartments>
      <compartment id="pond" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X" compartment="pond" initialAmount="40" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Pairs" compartment="pond" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k" value="0.5" constant="true"/>
      <parameter id="effort" value="0" constant="false"/>
      <parameter id="t" value="0.002" constant="true"/>
      <parameter id="season" constant="false"/>
    </listOfParameters>
    <listOfRules>
      <assignmentRule variable="season">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><cn type="integer">1</cn><apply><times/><cn>0.5</cn><apply><sin/><apply><times/><cn type="integer">2</cn><pi/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol></apply></apply></apply></apply></math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="birth" reversible="false" fast="false">
        <listOfReactants>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>season</ci><ci>X</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="catch" reversible="false" fast="false">
        <listOfReactants>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>effort</ci><ci>X</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="pairing" reversible="true" fast="false">
        <listOfReactants>
          <speciesReference species="X" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Pairs" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><apply><divide/><apply><times/><ci>t</ci><ci>X</ci><apply><minus/><ci>X</ci><cn type="integer">1</cn></apply></apply><cn type="integer">2</cn></apply><apply><times/><cn>0.1</cn><ci>Pairs</ci></apply></apply></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="opening" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><cn type="integer">2</cn></apply></math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="effort">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.75</cn></math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="cull" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><ci>X</ci><cn type="integer">30</cn></apply></math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="X">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><floor/><apply><divide/><ci>X</ci><cn type="integer">2</cn></apply></apply></math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="stock" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><cn type="integer">3</cn></apply></math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="X">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>X</ci><cn type="integer">5</cn></apply></math>
          </eventAssignment>
          <eventAssignment variable="Pairs">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><cn type="integer">0</cn></math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
